# Only what differs from pt.ftl.
welcome = Oi, { $name }! Mande /help para ver o que eu sei fazer.
