// The document's paths start at the host's root. Only the browser knows a proxy's prefix, so the
// page adds it. A relative `servers` entry in the document would be misread by other tools.
const root = new URL(".", location).href.slice(0, -1);

function underPrefix(request) {
  if (!request.loadSpec) request.url = root + request.url.slice(location.origin.length);
  return request;
}

SwaggerUIBundle({
  url: "openapi.json",
  dom_id: "#docs",
  deepLinking: true,
  requestInterceptor: underPrefix,
  validatorUrl: null, // Or the page would send the document to Swagger's own site.
});
