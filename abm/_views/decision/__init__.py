"""What serves a decision: alternatives, risk, and what to measure next."""
