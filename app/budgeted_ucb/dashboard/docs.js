// A null validator keeps the page from sending the document to Swagger's own site.
SwaggerUIBundle({ url: "openapi.json", dom_id: "#docs", validatorUrl: null, deepLinking: true });
