welcome = Olá, { $name }! Envie /help para ver o que sei fazer.
apples =
    { $count ->
        [one] Tem { $count } maçã.
       *[other] Tem { $count } maçãs.
    }
language-set = Agora falo português.
language-unknown = Só conheço estes idiomas: { $known }.

command-help-heading = Comandos disponíveis:
command-help = mostrar este texto
command-apples = contar maçãs
command-language = escolher um idioma
