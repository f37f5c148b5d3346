"""A simulated household: its habits, its hidden taste, its prices and its plugs."""
