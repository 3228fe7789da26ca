"""`bitrill relay`: listeners for senders, and a link to the server for each route."""
