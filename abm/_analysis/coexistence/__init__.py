"""How long both strategies stay visible in simulated populations, and what a survey of them would find."""
