welcome = Привет, { $name }! Отправьте /help, чтобы узнать, что я умею.
apples =
    { $count ->
        [one] У вас { $count } яблоко.
        [few] У вас { $count } яблока.
       *[many] У вас { $count } яблок.
    }
language-set = Теперь я говорю по-русски.
language-unknown = Я знаю только эти языки: { $known }.

command-help-heading = Доступные команды:
command-help = показать этот текст
command-apples = посчитать яблоки
command-language = выбрать язык или вернуть язык приложения

teletree-command-usage = Формат: { $usage }
teletree-command-missing = Не хватает аргумента { $argument }.
teletree-command-surplus = Слишком много аргументов.
teletree-command-unclosed-quote = Не закрыта кавычка.
teletree-command-not-a-number = «{ $value }» — не число.
teletree-command-not-whole = «{ $value }» — не целое число.
teletree-command-inexact-number = В числе «{ $value }» слишком много цифр.
teletree-command-ambiguous-number = «{ $value }» — это { $grouped } или { $decimal }?
