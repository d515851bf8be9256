"""What theory predicts from the class tables."""
