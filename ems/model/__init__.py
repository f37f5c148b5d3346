"""Plain typed data: what the other layers say to each other."""
