"""Where stability and not accuracy limits the Taylor steps, an implicit solver carries the run."""
