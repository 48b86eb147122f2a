"""The exact method: an adaptive Taylor integrator that interprets a tape of operations."""
