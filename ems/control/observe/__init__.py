"""What is true now. Each reading is plausible and fresh, or absent. Nothing here decides."""
