"""A simulated arm, ADC, acquisition board and motor board, with faults to order."""
