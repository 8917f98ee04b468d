"""How much each part matters to the failure of the system."""
