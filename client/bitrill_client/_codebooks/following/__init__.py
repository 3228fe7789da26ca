"""Following a class: a record codec that moves to each new version, and reports its use."""
