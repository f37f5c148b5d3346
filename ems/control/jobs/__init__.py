"""What is wanted: jobs, from their request to their bill. Nothing here switches a relay."""
