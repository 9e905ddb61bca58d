"""What every other package needs: errors, units, files, sound file I/O and the compiler. Internal."""
