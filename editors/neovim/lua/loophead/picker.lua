-- The lists from which a strategy or a domain is chosen.
local layout = require('loophead.table')
local server = require('loophead.server')

local M = {}

--- Room for the number that the list puts before each line.
local MARGIN = 6
local INVARIANT_WIDTH = 40

local function choose(buffer, target, key, prompt, names, rows)
  local lines = vim.tbl_map(function(line)
    return layout.clip(line, vim.o.columns - MARGIN)
  end, layout.align(rows))
  vim.ui.select(lines, { prompt = prompt, kind = 'loophead' }, function(_, index)
    if index then
      server.execute(buffer, 'switch', vim.tbl_extend('force', target, { [key] = names[index] }))
    end
  end)
end

local function choose_plain(buffer, target, key, choices)
  local names, rows = {}, {}
  for index, choice in ipairs(choices) do
    names[index], rows[index] = choice.name, { choice.name, choice.description }
  end
  choose(buffer, target, key, ('Choose the %s of the %s'):format(key, target.scope or 'function'), names, rows)
end

--- For a function, each line also says what the strategy would give there.
function M.strategy(buffer, target)
  if (target.scope or 'function') ~= 'function' then
    return choose_plain(buffer, target, 'strategy', server.choices().strategies)
  end
  server.request(buffer, 'loophead/comparison', target, function(comparison)
    local names, rows = {}, {}
    for index, row in ipairs(comparison.rows) do
      names[index] = row.strategy
      rows[index] = {
        layout.name(comparison, row),
        layout.clip(row.invariant, INVARIANT_WIDTH),
        ('%d/%d proved'):format(row.proved, row.checks),
        ('%d iteration%s'):format(row.iterations, row.iterations == 1 and '' or 's'),
        row.description,
      }
    end
    choose(buffer, target, 'strategy', 'Choose the strategy of ' .. comparison['function'], names, rows)
  end)
end

function M.domain(buffer, target)
  choose_plain(buffer, target, 'domain', server.choices().domains)
end

return M
