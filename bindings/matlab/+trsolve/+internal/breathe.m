function breathe()
%BREATHE Do nothing. Octave acts on a pending Ctrl-C whenever it runs a statement.
return
end
