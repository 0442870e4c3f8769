function [f, gradient] = rosenbrock(x)
valley = x(2) - x(1) ^ 2;
f = 100 * valley ^ 2 + (1 - x(1)) ^ 2;
gradient = [-400 * x(1) * valley - 2 * (1 - x(1)); 200 * valley];
end
