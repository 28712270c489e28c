"""MetraByte's MSTEP-5: an ISA card with two PPMC-101C stepper chips and two encoder counters."""
