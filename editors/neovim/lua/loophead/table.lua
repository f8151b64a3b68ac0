-- Lays out a comparison of strategies as lines of text.
local M = {}

--- Pads each cell to the width of its column.
function M.align(rows)
  local widths = {}
  for _, cells in ipairs(rows) do
    for column, cell in ipairs(cells) do
      widths[column] = math.max(widths[column] or 0, vim.fn.strdisplaywidth(cell))
    end
  end
  return vim.tbl_map(function(cells)
    local padded = {}
    for column, cell in ipairs(cells) do
      padded[column] = cell .. (' '):rep(widths[column] - vim.fn.strdisplaywidth(cell))
    end
    return (table.concat(padded, '  '):gsub(' +$', ''))
  end, rows)
end

--- Drops whole words until the text fits: cutting inside a number would show a bound that is false.
function M.clip(text, width)
  if vim.fn.strdisplaywidth(text) <= width then
    return text
  end
  return (vim.fn.strcharpart(text, 0, math.max(width - 1, 0)):gsub('%s*%S*$', '', 1)) .. ' …'
end

--- A row's name, marked if it is the strategy in use.
function M.name(comparison, row)
  return (row.strategy == comparison.strategy and '● ' or '  ') .. row.strategy
end

return M
