welcome = Hallo, { $name }! Mit /help siehst du, was ich kann.
apples =
    { $count ->
        [one] Du hast einen Apfel.
       *[other] Du hast { $count } Äpfel.
    }
language-set = Ich spreche jetzt Deutsch.
language-unknown = Ich kenne nur diese Sprachen: { $known }.

command-help-heading = Diese Befehle gibt es:
command-help = diesen Text zeigen
command-apples = Äpfel zählen
command-language = eine Sprache wählen oder der App folgen

teletree-command-usage = Aufruf: { $usage }
teletree-command-missing = Es fehlt: { $argument }.
teletree-command-not-a-number = „{ $value }“ ist keine Zahl.
