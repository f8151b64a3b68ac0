-- What the plugin shows in a buffer that the server is attached to.
local M = {}

--- How `vim.uri_from_bufnr` names a buffer that has no name, once the server has normalised it.
local UNNAMED = 'file:///'

local function buffer_of(uri, client)
  if uri == UNNAMED then
    return client.config.unnamed_buffer
  end
  return vim.uri_to_bufnr(uri)
end

local function refresh_hints(buffer)
  -- Enabling again is the public way to ask for fresh hints; the old ones stay until they come.
  if vim.lsp.inlay_hint.is_enabled({ bufnr = buffer }) then
    vim.lsp.inlay_hint.enable(true, { bufnr = buffer })
  end
end

local function show_lenses(buffer, group)
  if vim.lsp.codelens.enable then
    return vim.lsp.codelens.enable(true, { bufnr = buffer })
  end
  -- Neovim 0.11 never asks for lenses by itself.
  vim.api.nvim_create_autocmd('DiagnosticChanged', {
    group = group,
    buffer = buffer,
    callback = function()
      vim.lsp.codelens.refresh({ bufnr = buffer })
    end,
  })
end

--- Neovim asks for the hints of a whole file, so the server must be told which part to do first.
local function report_visible(buffer)
  local client = require('loophead.server').client(buffer)
  local window = vim.fn.bufwinid(buffer)
  if client and window ~= -1 then
    local first, last = vim.fn.line('w0', window), vim.fn.line('w$', window)
    local range = { start = { line = first - 1, character = 0 }, ['end'] = { line = last, character = 0 } }
    client:notify('loophead/visibleRange', { uri = vim.uri_from_bufnr(buffer), range = range })
  end
end

function M.attach(client, buffer)
  local group = vim.api.nvim_create_augroup('loophead.buffer.' .. buffer, {})
  vim.api.nvim_create_autocmd({ 'WinScrolled', 'BufWinEnter' }, {
    group = group,
    callback = function()
      -- `WinScrolled` matches windows, not buffers, so this cannot be the buffer's own autocommand.
      if not vim.api.nvim_buf_is_loaded(buffer) then
        return true
      end
      report_visible(buffer)
    end,
  })
  report_visible(buffer)
  vim.lsp.inlay_hint.enable(true, { bufnr = buffer })
  if vim.tbl_get(client.settings, 'loophead', 'codeLens') ~= false then
    show_lenses(buffer, group)
  end
  require('loophead.comments').highlight(buffer)
end

--- Neovim's own handler leaves out hidden buffers, which would come back with outdated hints.
function M.on_refresh(context)
  local client = vim.lsp.get_client_by_id(context.client_id)
  for buffer in pairs(client and client.attached_buffers or {}) do
    if #vim.fn.win_findbuf(buffer) == 0 then
      refresh_hints(buffer)
    end
  end
  return vim.lsp.handlers['workspace/inlayHint/refresh'](nil, nil, context)
end

local function byte_column(buffer, position)
  local line = vim.api.nvim_buf_get_lines(buffer, position.line, position.line + 1, false)[1] or ''
  return vim.str_byteindex(line, 'utf-16', position.character, false)
end

--- Neovim's own handler cannot find an unnamed buffer.
function M.on_diagnostics(failure, published, context)
  local client = vim.lsp.get_client_by_id(context.client_id)
  if published.uri ~= UNNAMED then
    return vim.lsp.handlers['textDocument/publishDiagnostics'](failure, published, context)
  end
  local buffer = client and client.config.unnamed_buffer
  if not (buffer and vim.api.nvim_buf_is_loaded(buffer)) then
    return
  end
  local diagnostics = vim.tbl_map(function(diagnostic)
    local range = diagnostic.range
    return {
      lnum = range.start.line,
      col = byte_column(buffer, range.start),
      end_lnum = range['end'].line,
      end_col = byte_column(buffer, range['end']),
      severity = diagnostic.severity,
      message = diagnostic.message,
      source = diagnostic.source,
      code = diagnostic.code,
    }
  end, published.diagnostics)
  vim.diagnostic.set(vim.lsp.diagnostic.get_namespace(client.id), buffer, diagnostics)
end

function M.on_status(status, context)
  local client = vim.lsp.get_client_by_id(context.client_id)
  local buffer = client and buffer_of(status.uri, client)
  if buffer and vim.api.nvim_buf_is_loaded(buffer) then
    vim.b[buffer].loophead_status = status
    vim.cmd.redrawstatus()
  end
end

--- The buffer's counts of checks, unless an edit has outdated them.
function M.totals(buffer)
  buffer = buffer == 0 and vim.api.nvim_get_current_buf() or buffer
  local status = vim.b[buffer].loophead_status
  if status and status.version == vim.lsp.util.buf_versions[buffer] and require('loophead.server').client(buffer) then
    return status
  end
end

return M
