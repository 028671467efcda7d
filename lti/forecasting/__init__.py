"""Forecasts: the free response of those present, plus the forced response to expected arrivals."""

from lti.forecasting.api import forecast as forecast
from lti.forecasting.api import forecast_arrivals as forecast_arrivals
from lti.forecasting.arrival_forecast import ArrivalForecast as ArrivalForecast
from lti.forecasting.backtest import Backtest as Backtest
from lti.forecasting.result import Forecast as Forecast
