// Loaded before the server of http-cache-tests, which by itself listens on every address.
const { Server } = require('net')

const listen = Server.prototype.listen
Server.prototype.listen = function (port) {
  return listen.call(this, Number(port), '127.0.0.1')
}

process.env.npm_config_protocol = 'http'
process.env.npm_config_port = process.env.PORT
process.env.npm_config_pidfile = '/dev/null'
