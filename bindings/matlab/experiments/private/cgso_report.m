function text = cgso_report(result, ~)
%CGSO_REPORT The table for CGSO_RUN.
rows = {};
for it = result.instances
    rows = [rows
            {it.name, 'CGSO'}, counts(it.cgso), {sprintf('%d', it.cgso.corrections), sprintf('%.2f', it.cgso.rho_max)}
            {'', 'Hager-Zhang'}, counts(it.hager_zhang), {'', ''}]; %#ok<AGROW>
end
text = markdown_table(sprintf('A run of f2 is INTERRUPTED after %d evaluations', result.cap), ...
                      {'instance', 'method', 'status', 'gradient', 'iterations', 'evaluations', 'passes', ...
                       'processor seconds', 'corrections', 'largest rho'}, rows);
end

function cells = counts(info)
cells = strsplit(sprintf('%s %.0e %d %d %d %.1f', info.status, info.residual, info.iterations, ...
                         info.evaluations, info.passes, info.cpu));
end
