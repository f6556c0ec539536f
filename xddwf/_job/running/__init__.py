"""Reading a variable, and running tasks on threads or on a cluster."""
