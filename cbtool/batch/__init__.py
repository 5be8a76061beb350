"""A folder of workbooks, run unattended on this machine or a cluster, and one summary of them all."""
