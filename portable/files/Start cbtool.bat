@echo off
title cbtool
if exist "%~dp0python\python.exe" goto start
echo cbtool cannot start from inside the zip file.
echo Right-click the zip file, choose Extract All, and start cbtool in the new folder.
pause
exit /b 1

:start
echo Starting cbtool. The first time takes a little longer.
if not exist "%~dp0Workbooks" mkdir "%~dp0Workbooks"
"%~dp0python\python.exe" -m cbtool app "%~dp0Workbooks" %*
if errorlevel 1 pause
