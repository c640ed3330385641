"""What each receiver is owed, and whether its files hold that."""
