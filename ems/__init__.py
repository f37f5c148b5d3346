"""A home energy manager that learns how much delay a household minds."""
