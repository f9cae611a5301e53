from django import forms

from indexadmin.indices.deciding.disruption import drafting
from indexadmin.indices.deciding.disruption.content import MEASURES
from indexadmin.indices.deciding.operations import ChooseMeasure


class ChooseDisruptionMeasure(ChooseMeasure):
    url_name = "choose-disruption-measure"
    route = "proposals/<int:pk>/disruption-measure/"
    service = staticmethod(drafting.choose)

    measure = forms.ChoiceField(choices=list(MEASURES.items()), widget=forms.RadioSelect)
