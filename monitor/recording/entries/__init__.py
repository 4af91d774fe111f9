"""What people enter, correct and withdraw."""
