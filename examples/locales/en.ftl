welcome = Hello, { $name }! Send /help to see what I can do.
apples =
    { $count ->
        [one] You have one apple.
       *[other] You have { $count } apples.
    }
language-set = I speak English now.
language-unknown = I know only these languages: { $known }.

command-help-heading = These commands are supported:
command-help = show this text
command-apples = count apples
command-language = choose a language, or follow the app's
