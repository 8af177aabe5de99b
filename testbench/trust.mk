# Targets that test the checker and the RTL themselves.
