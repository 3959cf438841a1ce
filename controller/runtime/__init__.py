"""The control loop, its safety rules, and its real-time set-up."""
