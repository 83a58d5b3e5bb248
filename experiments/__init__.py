"""Plants in virtual time: runs, scenarios, studies and reports."""
