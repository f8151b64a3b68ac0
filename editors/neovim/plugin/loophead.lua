if vim.g.loaded_loophead then
  return
end
vim.g.loaded_loophead = true

if vim.fn.has('nvim-0.11') == 0 then
  vim.notify('Loophead needs Neovim 0.11 or later.', vim.log.levels.WARN)
  return
end

vim.api.nvim_create_user_command('Loophead', function(call)
  require('loophead.commands').run(call.fargs)
end, {
  nargs = '*',
  desc = 'Switch, compare or pin the strategy that finds loop invariants',
  complete = function(_, line, cursor)
    return require('loophead.commands').complete(line:sub(1, cursor))
  end,
})

local group = vim.api.nvim_create_augroup('loophead', {})

-- Neovim only logs that a server is missing.
vim.api.nvim_create_autocmd('FileType', {
  group = group,
  pattern = 'c',
  once = true,
  callback = vim.schedule_wrap(function()
    local server = require('loophead.server')
    local problem = vim.g.loophead_autostart ~= false and server.problem()
    if problem then
      server.warn(problem)
    end
  end),
})

vim.api.nvim_create_autocmd('LspAttach', {
  group = group,
  callback = function(event)
    local client = vim.lsp.get_client_by_id(event.data.client_id)
    if client and client.name == 'loophead' then
      require('loophead.buffer').attach(client, event.buf)
    end
  end,
})

if vim.g.loophead_autostart ~= false then
  vim.lsp.enable('loophead')
end
