-- Finds, starts and talks to the language server.
local M = {}

M.repository = vim.fn.fnamemodify(debug.getinfo(1, 'S').source:sub(2), ':p:h:h:h:h:h')

--- The server built in the plugin's own checkout matches it best; then PATH; then Cargo's folder.
function M.find_program()
  local cargo_home = vim.env.CARGO_HOME or vim.fs.normalize('~/.cargo')
  local candidates = { M.repository .. '/target/release/loophead', 'loophead', cargo_home .. '/bin/loophead' }
  for _, candidate in ipairs(candidates) do
    if vim.fn.executable(candidate) == 1 then
      return vim.fn.exepath(candidate)
    end
  end
  return 'loophead'
end

--- Why the configured server cannot start, or nil.
function M.problem()
  local command = vim.lsp.config.loophead.cmd
  if type(command) == 'table' and vim.fn.executable(command[1]) == 0 then
    return ('cannot find the server "%s". Run `cargo build --release` in %s, then :Loophead restart.'):format(
      command[1],
      M.repository
    )
  end
end

function M.is_c(buffer)
  local filetype = vim.bo[buffer].filetype
  return filetype == 'c' or (filetype == 'cpp' and vim.endswith(vim.api.nvim_buf_get_name(buffer), '.h'))
end

function M.root_dir(buffer, on_dir)
  if vim.api.nvim_buf_get_name(buffer) == '' then
    return vim.bo[buffer].filetype == 'c' and M.start_for_unnamed(buffer)
  end
  if vim.bo[buffer].filetype ~= 'cpp' or M.is_c(buffer) then
    on_dir(vim.fs.root(buffer, vim.lsp.config.loophead.root_markers))
  end
end

--- All unnamed buffers have the same URI, so each gets a server of its own, which ends with it.
function M.start_for_unnamed(buffer)
  if vim.lsp.get_clients({ name = 'loophead', bufnr = buffer, _uninitialized = true })[1] then
    return
  end
  local config = vim.deepcopy(vim.lsp.config.loophead)
  config.root_dir, config.unnamed_buffer = nil, buffer
  local id = vim.lsp.start(config, {
    bufnr = buffer,
    reuse_client = function()
      return false
    end,
  })
  vim.api.nvim_create_autocmd('BufUnload', {
    buffer = buffer,
    once = true,
    callback = function()
      local client = id and vim.lsp.get_client_by_id(id)
      if client then
        client:stop()
      end
    end,
  })
end

function M.reuse_client(client, config)
  return client.name == config.name
    and client.root_dir == config.root_dir
    and not client.config.unnamed_buffer
    and not client:is_stopped()
end

function M.warn(message)
  vim.notify('Loophead: ' .. message, vim.log.levels.WARN)
end

function M.client(buffer)
  return vim.lsp.get_clients({ name = 'loophead', bufnr = buffer })[1]
end

--- The server's `strategies` and `domains`, each a list of `{ name, description }`.
function M.choices()
  local client = vim.lsp.get_clients({ name = 'loophead' })[1]
  return client and client.server_capabilities.experimental.loophead or { strategies = {}, domains = {} }
end

--- Calls `on_result` if the request succeeds, and shows the error if not.
function M.request(buffer, method, parameters, on_result)
  local client = M.client(buffer)
  if not client then
    return M.warn(M.problem() or 'not attached to this buffer. See :checkhealth loophead.')
  end
  client:request(method, parameters, function(failure, result)
    if failure then
      return M.warn(failure.message)
    end
    on_result(result)
  end, buffer)
end

--- Runs a command of the server, and shows the sentence with which it answers.
function M.execute(buffer, name, target)
  local parameters = { command = 'loophead.' .. name, arguments = { target } }
  M.request(buffer, 'workspace/executeCommand', parameters, function(sentence)
    vim.notify(sentence)
  end)
end

function M.restart()
  local clients = vim.lsp.get_clients({ name = 'loophead' })
  vim.lsp.enable('loophead', false)
  local function have_stopped()
    return #vim.lsp.get_clients({ name = 'loophead' }) == 0
  end
  if not vim.wait(2000, have_stopped) then
    for _, client in ipairs(clients) do
      client:stop(true)
    end
  end
  vim.lsp.enable('loophead')
  local problem = M.problem()
  if problem then
    M.warn(problem)
  end
end

return M
