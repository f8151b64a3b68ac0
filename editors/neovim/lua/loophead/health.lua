-- `:checkhealth loophead`.
local M = {}

local function check_program(server)
  local problem = server.problem()
  if problem then
    return vim.health.error('Loophead ' .. problem, 'Or name the program: see :help loophead-server')
  end
  local command = vim.lsp.config.loophead.cmd
  if type(command) ~= 'table' then
    return vim.health.info('The server is started by a function in your configuration')
  end
  local result = vim.system({ command[1], '--version' }, { text = true }):wait()
  if result.code == 0 then
    vim.health.ok(('%s (%s)'):format(vim.trim(result.stdout), command[1]))
  else
    vim.health.error(('%s does not run: %s'):format(command[1], vim.trim(result.stderr)))
  end
end

local function check_clients()
  local clients = vim.lsp.get_clients({ name = 'loophead' })
  if #clients == 0 then
    vim.health.info('No server is running. One starts when a C file is opened.')
  end
  for _, client in ipairs(clients) do
    local count = vim.tbl_count(client.attached_buffers)
    vim.health.ok(('Running in %s; buffers attached: %d'):format(client.root_dir or 'no project', count))
    for buffer in pairs(client.attached_buffers) do
      if not vim.lsp.inlay_hint.is_enabled({ bufnr = buffer }) then
        vim.health.warn('Inlay hints are off in ' .. vim.fn.bufname(buffer), ':lua vim.lsp.inlay_hint.enable()')
      end
    end
  end
end

function M.check()
  vim.health.start('Loophead')
  if vim.fn.has('nvim-0.11') == 0 then
    return vim.health.error('Neovim 0.11 or later is needed')
  end
  check_program(require('loophead.server'))
  check_clients()
end

return M
