"""A whole plant on one computer: MongoDB, a broker and the services as child processes."""
