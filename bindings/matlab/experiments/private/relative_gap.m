function gap = relative_gap(value, minimum)
%RELATIVE_GAP How far a value is above the minimum, with a floor that keeps rounding off the plots.
gap = max((value - minimum) / abs(minimum), 1e-10);
end
