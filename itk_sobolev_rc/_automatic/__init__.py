"""What chooses seeds and energies for the user, and the measurements that they share."""
