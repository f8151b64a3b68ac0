local M = {}

--- Text for a status line, such as `12/13 proved` or `indexing`. Empty where Loophead has no current results.
---@param buffer? integer
---@return string
function M.status(buffer)
  local totals = require('loophead.buffer').totals(buffer or 0)
  if totals and totals.indexing then
    return 'indexing'
  elseif not totals or totals.checks == 0 then
    return ''
  end
  return ('%d/%d proved'):format(totals.proved, totals.checks)
end

return M
