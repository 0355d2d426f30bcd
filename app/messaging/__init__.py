"""Messages between a visitor's page and the server."""
