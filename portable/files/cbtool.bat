@echo off
rem The cbtool command, for a terminal or Task Scheduler.
"%~dp0python\python.exe" -m cbtool %*
