"""What the methods that copy whole patches share."""
