"""`cpso bundle`: libcpso and a private Python, in a folder that can be moved and shipped."""
