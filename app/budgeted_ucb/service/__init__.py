"""What registering, deciding and feeding back mean, and how they reach the database."""
