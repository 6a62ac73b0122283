"""Values at stations carried to other places."""
