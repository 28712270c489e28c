"""Peter Norberg Consulting boards with GenStepper firmware: two motors, ASCII commands."""
